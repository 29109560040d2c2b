field u(x, y, xy, z, t), v(t, t), w(x_1)
u_t = v + w
