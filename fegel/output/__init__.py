"""Results, and the tables, plots, reports and fields made from them."""
