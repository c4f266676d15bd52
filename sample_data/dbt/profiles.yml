delays:
  target: local
  outputs:
    local:
      type: duckdb
      path: delays.duckdb
      threads: 2
      plugins: [{module: cisql.dbt}]
