# Vortices that shear each other, merge and fade. The velocity follows from the stream function psi.
field u(x, y, t), v(x, y, t), w(x, y, t), psi(x, y, t)
domain x in 0..2*pi periodic, y in 0..2*pi periodic, t in 0..10

initial w = sin(2*x)*cos(y) + 0.8*cos(x + 3*y + 1) + 0.6*sin(3*x - 2*y) + 0.4*cos(x - y)

w_t = -u*w_x - v*w_y + 0.01*lap(w)
lap(psi) = -w
u = psi_y
v = -psi_x
