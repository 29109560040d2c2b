# The height of a whiffle ball in metres, dropped twice. Its drag may be any cubic in the speed.
field h(t)

data "Ball_drops_data.xls" { sheet = "Whiffle Ball 1", by = "Drop #", h = "Height (m)" }

h_tt = find({1, h_t, h_t^2, h_t^3})
