{% test mean_not_above(model, column_name, most, by, cluster) %}

-- The groups whose mean is above `most` by more than chance explains, with all groups considered at once.
SELECT * FROM (
    SELECT {{ by }}, unnest(ci_mean(
        {{ column_name }}, cluster := {{ cluster }}, side := 'lower',
        adjust := 'bonferroni', family := count(*) OVER ()
    ))
    FROM {{ model }}
    GROUP BY {{ by }}
)
WHERE lower > {{ most }} OR lower IS NULL  -- a group without a bound has not been checked

{% endtest %}
