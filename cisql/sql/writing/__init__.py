"""Write the macros of udfs/ from the declarations. Nothing here is loaded to run a query."""
