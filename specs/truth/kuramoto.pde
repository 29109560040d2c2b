# A smooth wave that breaks up into chaotic cells.
field u(x, t)
domain x in 0..32*pi periodic, t in 0..100

initial u = cos(x/16) * (1 + sin(x/16))

u_t = -u*u_x - u_xx - u_xxxx
