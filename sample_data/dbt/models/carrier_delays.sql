{{ config(materialized='table') }}

-- Flights of one day share its weather, so the day is the independent observation.
SELECT carrier, unnest(ci_mean(dep_delay, cluster := day))
FROM {{ ref('flights') }}
GROUP BY carrier
