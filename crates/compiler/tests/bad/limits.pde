field u(x, y, t), v(x, y, t)
u_t = find(poly({u, v}, 1000))
u_t = find(poly(u, 1e30))
u_t = find(poly({u, v}, 20) * poly({x, y}, 20))
u_t = u_xxxxxxxxx
u_t = diff(u_xxxx, y, 5)
u_t = find(derivs(u, x, 9))
u_t = u^1000
u_t = (1 + u + v + u_x + u_y + v_x + v_y)^50
u_t = -----------------------------------------------------------------u
