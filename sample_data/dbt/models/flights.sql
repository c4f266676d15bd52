{{ config(materialized='table') }}

FROM '../flights.parquet'
