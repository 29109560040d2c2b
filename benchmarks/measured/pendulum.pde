# A free swing, read by an encoder every millisecond. The arm hangs at theta = pi.
field theta(t)

data "pendulum.csv"

let torques = {1, theta, sin(theta), cos(theta)}
let friction = theta_t * {1, abs(theta_t), theta_t}

theta_tt = find({torques, friction})
