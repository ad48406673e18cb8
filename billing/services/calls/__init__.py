"""From a call record to a priced call: whose it is, what it costs, and what if neither is known."""
