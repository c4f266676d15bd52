models:
  - name: flights
    columns:
      - name: dep_delay
        data_tests:
          - cisql.mean_not_above:
              arguments:
                most: "{{ var('longest_delay') }}"
                by: carrier
                cluster: day
          - cisql.mean_not_below:
              arguments: {least: 0, cluster: day}
      - name: cancelled
        data_tests:
          - cisql.proportion_not_above:
              arguments: {most: 0.05, by: [origin], cluster: day}
          - cisql.proportion_not_below:
              arguments: {least: 0.001, confidence: 0.99}
