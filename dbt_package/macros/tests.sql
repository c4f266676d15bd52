{% test mean_not_above(model, column_name, most, by=none, cluster=none, confidence=0.95) %}
{{ cisql.failing_groups('mean', model, column_name, 'lower', most, by, cluster, confidence) }}
{% endtest %}

{% test mean_not_below(model, column_name, least, by=none, cluster=none, confidence=0.95) %}
{{ cisql.failing_groups('mean', model, column_name, 'upper', least, by, cluster, confidence) }}
{% endtest %}

{% test proportion_not_above(model, column_name, most, by=none, cluster=none, confidence=0.95) %}
{{ cisql.failing_groups('proportion', model, column_name, 'lower', most, by, cluster, confidence) }}
{% endtest %}

{% test proportion_not_below(model, column_name, least, by=none, cluster=none, confidence=0.95) %}
{{ cisql.failing_groups('proportion', model, column_name, 'upper', least, by, cluster, confidence) }}
{% endtest %}
