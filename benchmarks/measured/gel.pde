# A film of dye that an electric field pulls through a gel. The units are a pixel and a frame.
field u(x, y, t)

data "experimental_2DAD.npy" { x = steps(0, 1), y = steps(0, 1), t = steps(0, 1), u = array[x, y, t] }

u_t = find({poly(u, 1), derivs(u, {x, y}, 2), u * {u_x, u_y}})
