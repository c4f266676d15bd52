models:
  - name: flights
    columns:
      - name: dep_delay
        data_tests:
          - mean_not_above:
              arguments:
                most: "{{ var('longest_delay') }}"
                by: carrier
                cluster: day
