name: delays
profile: delays

vars:
  # The most that a carrier's mean delay may be, in minutes.
  longest_delay: 30

flags:
  send_anonymous_usage_stats: false
