# The pressure is latent.
field u(x, y, t), v(x, y, t), p(x, y, t)
param ν in 0..1

data "piv.mat" { u = U[t, y, x], v = V[t, y, x], x = linspace(0, 2 * pi), sheet = "Run 1" }
data "logger.csv" {
  t = column(1)  # seconds
  x = [0.01, -0.06], y = 0.5
  u = columns("Probe A", 5)[t, x]
}

u_t + u * u_x + v * u_y = ν * lap(u) - p_x
v_t + u * v_x + v * v_y = ν * lap(v) - p_y
u_x + v_y = 0
