"""Tables in a database server. The server does the grouping, and only summaries come back."""
