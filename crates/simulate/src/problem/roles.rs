//! Decides which field each equation determines.

use std::cmp::Reverse;

use pidlc_model::{Equation, Jet, Model, NodeId};

/// How a field is solved for.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    pub equation: usize,
    /// Its highest time derivative there. Zero when the equation defines it at each instant.
    pub time_order: u8,
}

pub fn roots(equation: &Equation) -> impl Iterator<Item = NodeId> {
    std::iter::once(equation.lhs.node).chain(equation.known.iter().map(|known| known.term.node))
}

/// One entry a field; `None` for a field with no equation. Equations left over are constraints.
pub fn assign(model: &Model, has_fit: bool) -> Vec<Option<Role>> {
    let time_order = |jet: &Jet| model.time_axis().map_or(0, |axis| jet.order[axis]);
    let total_order = |jet: &Jet| jet.order.iter().map(|&order| u32::from(order)).sum::<u32>();
    let sides: Vec<[Vec<Jet>; 2]> = (model.equations.iter())
        .map(|equation| [model.graph.jets([equation.lhs.node]), model.graph.jets(roots(equation))])
        .collect();
    let mut roles: Vec<Option<Role>> = vec![None; model.fields.len()];
    loop {
        let evolves = roles.iter().flatten().any(|role| role.time_order > 0);
        let mut claims = Vec::new();
        for (equation, [left, whole]) in sides.iter().enumerate() {
            if roles.iter().flatten().any(|role| role.equation == equation) {
                continue;
            }
            let open = |jets: &[Jet], field: usize| roles[field].is_none() && jets.iter().any(|jet| jet.field == field);
            let open_count = |jets: &[Jet]| (0..roles.len()).filter(|&field| open(jets, field)).count();
            for field in (0..roles.len()).filter(|&field| open(whole, field)) {
                let own = |jet: &&Jet| jet.field == field;
                let in_time = whole.iter().filter(own).map(time_order).max().unwrap_or(0);
                let order = whole.iter().filter(own).map(total_order).max().unwrap_or(0);
                let on_left = open(left, field);
                // `u_x + v_y = 0` is a poor way to find `v` when the fit knows it.
                let unsound = order % 2 == 1 || (!on_left && open_count(whole) > 1);
                if has_fit && evolves && in_time == 0 && unsound {
                    continue;
                }
                let leads = left.iter().filter(own).any(|jet| time_order(jet) > 0);
                let alone = left.iter().all(|jet| jet.field == field);
                let merit =
                    (leads, in_time > 0, on_left, Reverse(open_count(left)), alone, order, Reverse((equation, field)));
                claims.push((merit, field, Role { equation, time_order: in_time }));
            }
        }
        match claims.into_iter().max_by_key(|claim| claim.0) {
            Some((_, field, role)) => roles[field] = Some(role),
            None => return roles,
        }
    }
}
