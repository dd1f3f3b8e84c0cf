"""Where the rows come from: pandas, or an engine that groups them."""
