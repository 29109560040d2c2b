# A driven pendulum, in several runs.
angle field q(t)
input u(t), valve(t) held, w
unit t = "min"
noise q = 2%
data "runs.csv" { by = run, u = V1, w = 1.5 }
param k in 0..5 per experiment, stop in 1..14

q_tt = -k * sin(q) + find({poly(w, 2) * q_t, u, u_t, valve, step(stop - t), poly(sign(q_t), 2)})
