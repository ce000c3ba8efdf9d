//! `docs/codec.md`: connectivity.

use super::bytes::Cursor;
use super::met;
use super::symbols::Dictionary;

const CODES: &str = "
    V     RV    RRV   RRRV  LV    RLV   LRV   RRLV  RLRV  LRRV  S     RS
    RRS   RRRS  LS    RLS   RRLS  RLRS  rS    rrS   rrrS  RrS   RrrS  lS
    RlS   rlS   R     RR    RRR   r     rrr   v     VV    VRV   VRRV  VRRRV
    VRLV  VRLRV VRRLV VS    VRS   RVV   RVRV  RVRRV RVRLV RVS   RVRS  RRVV
    RRVRV RRVS  RRRVV RLVV  RLVRV RLVS  RLVRS RLRVV RLRVS RRLVV RRLVS SV
    SRV   SRRV  SRLV  SRLRV SRRLV SS    SRS   RSV   RSRV  RSRLV RSS   vv
    L     RL    RRL   RLR   l     Rl    rl    K     RK    k     N";

pub struct Connectivity {
    /// In the order that they were made.
    pub triangles: Vec<[u32; 3]>,
    /// For each vertex, `a`, `b` and `c`.
    pub neighbours: Vec<[u32; 3]>,
}

pub fn connectivity(input: &mut Cursor, dictionary: &Dictionary) -> Connectivity {
    let (table, count): (Vec<&str>, _) = (CODES.split_whitespace().collect(), input.count());
    let codes = dictionary.symbols(input, count);
    let mut known = input.list(|input| u32::from(u16::from_le_bytes(input.array()))).into_iter();
    met("known vertices", known.len() > 0);

    // The queue is `list[start..]`.
    let (mut list, mut start) = (vec![0, 0], 2);
    let (mut triangles, mut neighbours) = (Vec::new(), Vec::new());
    for code in codes {
        let mut just_left = None;
        for step in table[usize::from(code)].chars() {
            let needs = match step {
                'v' | 'k' | 'N' => 0,
                'V' | 'K' | 'S' => 2,
                _ => 3,
            };
            assert!(list.len() - start >= needs, "the queue is too short for {step}");
            let (last, last_but_one) = (list[list.len() - 1], list[list.len() - 2]);
            let first = list.get(start).copied().unwrap_or(0);
            let behind = just_left.take().unwrap_or(last_but_one);
            let third = match step {
                'V' | 'v' => {
                    neighbours.push([last, if step == 'V' { first } else { behind }, behind]);
                    list.push(neighbours.len() as u32 - 1);
                    list[list.len() - 1]
                }
                'K' | 'k' => {
                    list.push(known.next().filter(|&vertex| (vertex as usize) < neighbours.len()).unwrap());
                    list[list.len() - 1]
                }
                'R' | 'r' => {
                    (just_left, start) = (Some(first), start + 1);
                    list[start]
                }
                'L' | 'l' => {
                    just_left = list.pop();
                    last_but_one
                }
                'S' => {
                    list.push(first);
                    start += 1;
                    continue;
                }
                _ => {
                    start = list.len();
                    continue;
                }
            };
            if step.is_uppercase() {
                triangles.push([last, first, third]);
            }
        }
    }
    assert_eq!(known.len(), 0);
    Connectivity { triangles, neighbours }
}
