//! What each program in `tests/guest/bench` must print, worked out without a guest.
//! The sizes here repeat the constants at the top of each source.

use std::collections::HashMap;

/// The numbers of the `next_random` macro, from a seed of 1.
fn random() -> impl Iterator<Item = u16> {
    let next = |x: &u16| Some(x.wrapping_mul(25173).wrapping_add(13849));
    std::iter::successors(Some(1), next).skip(1)
}

fn high_byte(word: u16) -> u8 {
    word.to_be_bytes()[0]
}

pub(crate) fn search() -> String {
    /// Returns the tours and the positions visited from a square; `taken` has a bit a square.
    fn visit(leaps: &[Vec<usize>], square: usize, taken: u32) -> (u32, u32) {
        let taken = taken | 1 << square;
        let free = leaps[square].iter().filter(|&&to| taken & 1 << to == 0);
        free.map(|&to| visit(leaps, to, taken))
            .fold((u32::from(taken.count_ones() == 25), 1), add)
    }
    fn add(a: (u32, u32), b: (u32, u32)) -> (u32, u32) {
        (a.0 + b.0, a.1 + b.1)
    }
    let is_leap = |a: usize, b: usize| (a / 5).abs_diff(b / 5) * (a % 5).abs_diff(b % 5) == 2;
    let leaps: Vec<Vec<_>> = (0..25)
        .map(|from| (0..25).filter(|&to| is_leap(from, to)).collect())
        .collect();
    let (tours, visits) = (0..2)
        .map(|start| visit(&leaps, start, 0))
        .fold((0, 0), add);
    format!("{tours} {visits}")
}

pub(crate) fn far() -> String {
    look_ups(12)
}

pub(crate) fn selector() -> String {
    look_ups(30)
}

fn look_ups(rounds: u16) -> String {
    let mut random = random();
    let values: HashMap<u16, u32> = random.by_ref().take(8000).zip(0..).collect();
    let (mut found, mut total) = (0, 0_u32);
    for round in 0..rounds {
        for key in random.by_ref().take(40_000) {
            if let Some(value) = values.get(&(key ^ round)) {
                found += 1;
                total += value;
            }
        }
    }
    format!("{found} {total}")
}

pub(crate) fn long() -> String {
    let (mut x, mut sum) = (1_u32, 0_u32);
    for step in (0..80).flat_map(|_| 0..50_000) {
        x = x.wrapping_mul(1_103_515_245).wrapping_add(12345);
        sum = sum.wrapping_add((x >> 7) % 10007);
        if step % 8 == 0 {
            sum ^= x / (sum >> 12 | 0x10000);
        }
    }
    sum.to_string()
}

pub(crate) fn bytecode() -> String {
    let is_prime = |&n: &u16| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    let primes: Vec<u16> = (2..20_000).filter(is_prime).collect();
    let hash = (0..40)
        .flat_map(|_| &primes)
        .fold(0_u16, |hash, &n| hash.wrapping_mul(31).wrapping_add(n));
    format!("{} {hash}", primes.len())
}

pub(crate) fn strings() -> String {
    let letter = |x: u16| b" ETAONTE"[usize::from(x >> 13)];
    let mut text: Vec<u8> = random().take(4096).map(letter).collect();
    let (mut words, mut keywords) = (0, 0);
    for _ in 0..7000 {
        text.rotate_right(1);
        for word in text.split(|&byte| byte == b' ') {
            words += u32::from(!word.is_empty());
            keywords += u32::from(word == b"ET");
        }
    }
    format!("{words} {keywords}")
}

pub(crate) fn vars() -> String {
    let (mut crc, mut sum, mut rises, mut last) = (0_u16, 0_u32, 0, 0);
    for byte in random().take(150 * 50_000).map(high_byte) {
        crc ^= u16::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xA001);
        }
        sum = sum.wrapping_add(byte.into());
        rises += u32::from(byte > last);
        last = byte;
    }
    format!("{crc} {sum} {rises}")
}

pub(crate) fn patch() -> String {
    let mut checksum = 0_u16;
    for x in random().take(4000 * 200) {
        let pixel = |column: u16| {
            let i = high_byte(column * (x & 0x3FF));
            let texel = i.wrapping_mul(i).wrapping_add(i / 2);
            u16::from(texel.wrapping_add(high_byte(x)))
        };
        checksum = checksum
            .rotate_left(1)
            .wrapping_add((0..48).map(pixel).sum())
            .wrapping_add(pixel(46) | pixel(47) << 8);
    }
    checksum.to_string()
}

pub(crate) fn rewrite() -> String {
    let mut result = 0_u16;
    for (x, nudge) in random().take(200 * 50_000).zip([-1, 1].into_iter().cycle()) {
        let combined = match high_byte(x) & 3 {
            1 => result.wrapping_sub(x),
            2 => result ^ x,
            _ => result.wrapping_add(x),
        };
        result = combined.rotate_left(1).wrapping_add_signed(nudge);
    }
    result.to_string()
}

pub(crate) fn float() -> String {
    const TIME_STEP: f64 = 0.015625;
    const SPACING: f64 = 0.125;
    let (mut above, mut bits) = (0, 0_u16);
    for planet in 0..32 {
        let (mut x, mut y) = (1.0 + f64::from(planet) * SPACING, 0.0);
        let (mut vx, mut vy) = (0.0, 1.0 / (x + SPACING).sqrt());
        for _ in 0..4 * 20_000 {
            let square = x * x + y * y;
            let pull = TIME_STEP / (square.sqrt() * square);
            vx -= x * pull;
            x += vx * TIME_STEP;
            vy -= y * pull;
            y += vy * TIME_STEP;
            above += u32::from(y > 0.0);
        }
        for value in [x, y, vx, vy] {
            let words = [0, 16, 32, 48].map(|shift| (value.to_bits() >> shift) as u16);
            bits = words.into_iter().fold(bits, u16::wrapping_add);
        }
    }
    format!("{above} {bits}")
}

pub(crate) fn records() -> String {
    let mut balances: Vec<u16> = (0..8192).collect();
    let mut random = random();
    let mut checksum = 0_u16;
    for _ in 0..80 {
        for (amount, x) in (1..=2000).rev().zip(&mut random) {
            let balance = &mut balances[usize::from(x >> 3)];
            *balance = balance.wrapping_add(amount);
        }
        for &balance in &balances {
            checksum = checksum.rotate_left(1).wrapping_add(balance);
        }
    }
    checksum.to_string()
}

pub(crate) fn putchar() -> String {
    let mut letters = random().map(|x| char::from(b'a' + (high_byte(x) & 15)));
    let mut text = String::new();
    for _ in 0..60_000 {
        text.extend(letters.by_ref().take(78));
        text.push('\n');
    }
    text
}
