# Faint noise that grows into a labyrinth.
field u(x, y, t), v(x, y, t)
domain x in 0..150 periodic, y in 0..150 periodic, t in 0..36

initial u = 0.02*random(1, 1), v = 0.02*random(2, 1)

u_t = lap(u) + u - u^3 - v + 0.01
v_t = 100*lap(v) + 0.25*(u - v)
