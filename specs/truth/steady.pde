# The concentration is held at an uneven level all round the edge.
field p(x, y)
domain x in 0..1, y in 0..1

boundary p = 2 + sin(5*y + 1)*cos(2*x) + cos(6*x - 2*y) at x = 0, x = 1, y = 0, y = 1

lap(p) = 3*p_x + 8*p
