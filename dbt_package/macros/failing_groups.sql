{#- The groups whose bound on one `side` is past `limit`, with all groups considered at once.
    A group without a bound has not been checked, and neither has an empty model, so these fail too. -#}
{% macro failing_groups(estimator, model, column_name, side, limit, by, cluster, confidence) %}
{%- set keys = [by] if by is string else by or [] -%}

SELECT * EXCLUDE (ci_bounds, ci_row), unnest(ci_bounds)
FROM (
    SELECT {% for key in keys %}{{ key }}, {% endfor %}ci_{{ estimator }}(
        {{ column_name }}, {% if cluster %}cluster := {{ cluster }}, {% endif %}side := '{{ side }}',
        confidence := {{ confidence }}, adjust := 'bonferroni', family := count(*) OVER ()
    ) AS ci_bounds
    FROM {{ model }}
    {% if keys %}GROUP BY {{ keys | join(', ') }}{% endif %}
)
RIGHT JOIN (SELECT 1 AS ci_row) ON true
WHERE (ci_bounds.{{ side }} {{ '>' if side == 'lower' else '<' }} ({{ limit }})) IS NOT FALSE

{% endmacro %}
