//! scrypt (RFC 7914) over the `pbkdf2` and `salsa20` crates.
//!
//! The `scrypt` crate aborts when memory runs out and leaves its table unwiped, so the loops that
//! own the memory are here.

use salsa20::SalsaCore;
use salsa20::cipher::StreamCipherCore;
use salsa20::cipher::consts::U4;
use zeroize::Zeroizing;

use crate::error::{Error, Result, Status};
use crate::memory::{Arena, Table};

/// What Salsa20 works on. A row of scrypt's table is `2 * r` of them.
type Cell = [u8; 64];

/// The parameters, under the RFC's names.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub n: u64,
    pub r: u32,
    pub p: u32,
}

impl Cost {
    fn check(self) -> Result<()> {
        let Self { n, r, p } = self;
        let problem = if !n.is_power_of_two() {
            format!("scrypt's n must be a power of two, not {n}")
        } else if !(1..1 << 30).contains(&(u64::from(r) * u64::from(p))) {
            format!("scrypt's r * p must be 1 to 2^30 - 1, not {r} * {p}")
        } else {
            return Ok(());
        };
        Err(Error::new(Status::InvalidArgument, problem))
    }
}

/// Working memory, wiped when dropped: any row of it lets passwords be tried at no cost.
struct Secret(Table<Cell>);

impl Secret {
    fn new(rows: u64, r: u32) -> Result<Self> {
        let size = rows.saturating_mul(128 * u64::from(r));
        let mut arena = Arena::new([size])?;
        arena.prefer_huge_pages();
        Ok(Self(arena.take(size as usize / size_of::<Cell>())))
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.0.fill([0; _]);
        zeroize::optimization_barrier(&*self.0);
    }
}

/// Derives a key of `size` bytes.
pub(crate) fn scrypt(
    password: &[u8],
    salt: &[u8],
    cost: Cost,
    size: usize,
) -> Result<Zeroizing<Vec<u8>>> {
    cost.check()?;
    if size as u64 > 32 * u64::from(u32::MAX) {
        return Err(Error::new(Status::InvalidArgument, "scrypt cannot derive so long a key"));
    }
    let mut key = Zeroizing::new(Vec::new());
    key.try_reserve_exact(size)?;
    key.resize(size, 0);
    let mut table = Secret::new(cost.n, cost.r)?;
    let mut lanes = Secret::new(cost.p.into(), cost.r)?;
    let mut spare = Secret::new(1, cost.r)?;

    pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password, salt, 1, lanes.0.as_flattened_mut());
    for lane in lanes.0.chunks_exact_mut(spare.0.len()) {
        mix_lane(lane, &mut table.0, &mut spare.0);
    }
    pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password, lanes.0.as_flattened(), 1, &mut key);
    Ok(key)
}

/// The AES key of an encrypted archive, from the SHA-256 of its password and its salt.
pub(crate) fn stretch_key(key: &[u8; 32], salt: &[u8; 32]) -> Result<Zeroizing<Vec<u8>>> {
    scrypt(key, salt, Cost { n: 16384, r: 8, p: 1 }, 32)
}

/// The RFC's ROMix: fills the table from the lane, then folds as many chosen rows back into it.
fn mix_lane(lane: &mut [Cell], table: &mut [Cell], spare: &mut [Cell]) {
    let width = lane.len();
    let rows = table.len() / width;
    for row in table.chunks_exact_mut(width) {
        row.copy_from_slice(lane);
        mix_row(row, lane);
    }
    for _ in 0..rows {
        let choice = u64::from_le_bytes(lane[width - 1].as_chunks().0[0]) as usize & (rows - 1);
        for ((sum, own), chosen) in spare.iter_mut().zip(&*lane).zip(&table[choice * width..]) {
            *sum = xor(own, chosen);
        }
        mix_row(spare, lane);
    }
}

/// The RFC's BlockMix: chains the cells through Salsa20/8, and puts the even ones first.
fn mix_row(from: &[Cell], to: &mut [Cell]) {
    let mut chain = from[from.len() - 1];
    for (index, cell) in from.iter().enumerate() {
        let sum = xor(&chain, cell);
        let words = std::array::from_fn(|word| u32::from_le_bytes(sum.as_chunks().0[word]));
        SalsaCore::<U4>::from_raw_state(words).write_keystream_block((&mut chain).into());
        to[index / 2 + index % 2 * (from.len() / 2)] = chain;
    }
}

fn xor(left: &Cell, right: &Cell) -> Cell {
    std::array::from_fn(|index| left[index] ^ right[index])
}
