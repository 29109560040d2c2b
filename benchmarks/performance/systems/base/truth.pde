# Kuramoto-Sivashinsky chaos from a random start, so that every part of the box is equally busy.
field u(x, t)
domain x in 0..60 periodic, t in 0..25

initial u = random(1, 1.5)

u_t = -u * u_x - u_xx - u_xxxx
