//! Yoshizaki's LZHUF, as Teledisk uses it: literals and lengths in an adaptive Huffman code, and
//! distances of up to 4 KiB in a fixed one.

use std::io;

use super::{LARGEST_FLOPPY, too_large};

const SHORTEST_MATCH: usize = 3;
const LONGEST_MATCH: usize = 60;
/// The bytes, and then the lengths.
const SYMBOLS: usize = 256 + LONGEST_MATCH - SHORTEST_MATCH + 1;
const ROOT: usize = 2 * SYMBOLS - 2;
/// At this total the weights are halved.
const HEAVIEST: u32 = 0x8000;
/// How many codes for the top six bits of a distance have each length, from one bit up.
const DISTANCE_CODES: [usize; 8] = [0, 0, 1, 3, 8, 12, 24, 16];

#[derive(Clone, Copy)]
enum Body {
    Leaf(usize),
    /// Its children are at this index and the next.
    Branch(usize),
}

/// A Huffman tree whose nodes are kept in order of weight.
struct Tree {
    nodes: Vec<(u32, Body)>,
    parents: [usize; ROOT + 1],
}

impl Tree {
    /// Joins leaves, which are in order of weight, two by two.
    fn new(leaves: impl Iterator<Item = (u32, Body)>) -> Self {
        let mut nodes: Vec<_> = leaves.collect();
        for left in (0..ROOT).step_by(2) {
            let weight = nodes[left].0 + nodes[left + 1].0;
            let place = nodes.partition_point(|&(other, _)| other <= weight);
            nodes.insert(place, (weight, Body::Branch(left)));
        }
        let parents = [ROOT; ROOT + 1];
        let mut tree = Self { nodes, parents };
        (0..=ROOT).for_each(|index| tree.adopt(index));
        tree
    }

    fn adopt(&mut self, index: usize) {
        if let Body::Branch(left) = self.nodes[index].1 {
            self.parents[left..=left + 1].fill(index);
        }
    }

    fn decode(&mut self, bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
        let mut index = ROOT;
        let symbol = loop {
            match self.nodes[index].1 {
                Body::Branch(left) => index = left + bits.next()?,
                Body::Leaf(symbol) => break symbol,
            }
        };
        if self.nodes[ROOT].0 == HEAVIEST {
            let is_leaf = |(_, body): &&(u32, Body)| matches!(body, Body::Leaf(_));
            let leaves = self.nodes.iter().filter(is_leaf);
            *self = Self::new(leaves.map(|&(weight, body)| (weight.div_ceil(2), body)));
            let is_ours = |(_, body): &(_, _)| matches!(body, Body::Leaf(it) if *it == symbol);
            index = self.nodes.iter().position(is_ours)?;
        }
        self.count(index);
        Some(symbol)
    }

    /// Adds one to a node and its ancestors, moving each past those that it comes to outweigh.
    fn count(&mut self, mut index: usize) {
        loop {
            let weight = self.nodes[index].0;
            let equals = self.nodes[index..].iter().take_while(|n| n.0 == weight);
            let last = index + equals.count() - 1;
            self.nodes.swap(index, last);
            self.nodes[last].0 += 1;
            self.adopt(index);
            self.adopt(last);
            if last == ROOT {
                return;
            }
            index = self.parents[last];
        }
    }
}

fn distance(bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
    let (mut code, mut shorter) = (0, 0);
    for count in DISTANCE_CODES {
        code = code << 1 | bits.next()?;
        if code < count {
            break;
        }
        (code, shorter) = (code - count, shorter + count);
    }
    let distance = (0..6).try_fold(shorter + code, |high, _| Some(high << 1 | bits.next()?))?;
    Some(distance + 1)
}

/// Expands all of `packed`. It has no end mark, so a few bytes too many may come out.
pub(super) fn expand(packed: &[u8]) -> io::Result<Vec<u8>> {
    let bits_of = |&byte: &u8| (0..8).rev().map(move |bit| usize::from(byte >> bit & 1));
    let mut bits = packed.iter().flat_map(bits_of);
    let mut tree = Tree::new((0..SYMBOLS).map(|symbol| (1, Body::Leaf(symbol))));
    let mut out = Vec::new();
    while let Some(symbol) = tree.decode(&mut bits) {
        if let Ok(byte) = u8::try_from(symbol) {
            out.push(byte);
        } else if let Some(distance) = distance(&mut bits) {
            for _ in 0..symbol - 256 + SHORTEST_MATCH {
                // The window starts full of spaces.
                out.push(out.len().checked_sub(distance).map_or(b' ', |at| out[at]));
            }
        }
        if out.len() > LARGEST_FLOPPY {
            return Err(too_large(LARGEST_FLOPPY as u64));
        }
    }
    Ok(out)
}
