//! What the shape of expressions says about them.

/// A set of equations, and the unknowns that they determine together.
#[derive(Debug, PartialEq, Eq)]
pub struct Block {
    pub equations: Vec<usize>,
    pub unknowns: Vec<usize>,
}

/// Orders a square system so that each block needs only the unknowns of those before it.
///
/// `pattern[i]` lists the unknowns of equation `i`. If the system is singular whatever its
/// entries, the error is an equation left without an unknown of its own.
pub fn block_triangular(pattern: &[Vec<usize>]) -> Result<Vec<Block>, usize> {
    let equation_of = matching(pattern)?;
    let needs: Vec<&[usize]> = equation_of
        .iter()
        .map(|&equation| &pattern[equation][..])
        .collect();
    let block = |unknowns: Vec<usize>| Block {
        equations: unknowns
            .iter()
            .map(|&unknown| equation_of[unknown])
            .collect(),
        unknowns,
    };
    Ok(components(&needs).into_iter().map(block).collect())
}

/// An equation for each unknown, by breadth-first augmenting paths.
fn matching(pattern: &[Vec<usize>]) -> Result<Vec<usize>, usize> {
    let n = pattern.len();
    let (mut equation_of, mut unknown_of) = (vec![None; n], vec![None; n]);
    for start in 0..n {
        let mut reached_from = vec![None; n];
        let mut queue = std::collections::VecDeque::from([start]);
        let mut free = None;
        while let (None, Some(equation)) = (free, queue.pop_front()) {
            for &unknown in &pattern[equation] {
                if reached_from[unknown].is_none() {
                    reached_from[unknown] = Some(equation);
                    match equation_of[unknown] {
                        Some(holder) => queue.push_back(holder),
                        None => free = free.or(Some(unknown)),
                    }
                }
            }
        }
        free.ok_or(start)?;
        while let Some((unknown, Some(equation))) = free.map(|free| (free, reached_from[free])) {
            equation_of[unknown] = Some(equation);
            free = unknown_of[equation].replace(unknown);
        }
    }
    Ok(equation_of.into_iter().flatten().collect())
}

/// The strongly connected components, each after all that it reaches (Tarjan's method).
fn components(edges: &[&[usize]]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;
    let (mut place, mut low) = (vec![UNSEEN; edges.len()], vec![0; edges.len()]);
    let (mut open, mut components) = (Vec::new(), Vec::new());
    for root in 0..edges.len() {
        let mut path = if place[root] == UNSEEN {
            vec![(root, 0)]
        } else {
            Vec::new()
        };
        while let Some((vertex, edge)) = path.pop() {
            if place[vertex] == UNSEEN {
                (place[vertex], low[vertex]) = (open.len(), open.len());
                open.push(vertex);
            }
            match edges[vertex].get(edge) {
                Some(&next) if place[next] == UNSEEN => path.extend([(vertex, edge), (next, 0)]),
                Some(&next) => {
                    if place[next] != DONE {
                        low[vertex] = low[vertex].min(low[next]);
                    }
                    path.push((vertex, edge + 1));
                }
                None if low[vertex] == place[vertex] => {
                    let mut component = open.split_off(place[vertex]);
                    component.iter().for_each(|&member| place[member] = DONE);
                    component.sort_unstable();
                    components.push(component);
                }
                None => {}
            }
        }
    }
    components
}
