# A circuit that behaves as a stiffening spring. V1 drives it and V2 is its answer.
field y(t)
input u(t)

data "silverbox.csv" { t = steps(0, 0.0016384), u = V1, y = V2 }

let spring = poly(y, 3)
let damping = y_t * {1, y}

y_tt = find({spring, damping, u})
