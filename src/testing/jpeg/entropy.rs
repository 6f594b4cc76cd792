//! JPEG's Huffman coding, a bit at a time.

pub(super) enum Item {
    /// A symbol of one of the eight tables, and the value whose low bits follow it.
    Symbol {
        table: usize,
        symbol: u8,
        value: i32,
    },
    Restart,
}

/// Each plane has its own pair of tables. The first value is the change in DC.
pub(super) fn block_items(block: &[i32], plane: usize, items: &mut Vec<Item>) {
    let mut push = |table, zeros: u8, value: i32| {
        let size = (32 - value.unsigned_abs().leading_zeros()) as u8;
        items.push(Item::Symbol { table, symbol: zeros << 4 | size, value });
    };
    push(plane, 0, block[0]);
    let mut zeros = 0;
    for &value in &block[1..] {
        if value == 0 {
            zeros += 1;
        } else {
            (0..zeros / 16).for_each(|_| push(4 + plane, 15, 0));
            push(4 + plane, std::mem::take(&mut zeros) % 16, value);
        }
    }
    if zeros > 0 {
        push(4 + plane, 0, 0);
    }
}

pub(super) struct Table {
    number: usize,
    /// Lengths and symbols, in the order of their codes.
    entries: Vec<(usize, u8)>,
    /// Each symbol's length and code.
    codes: [(usize, i32); 256],
}

impl Table {
    /// A symbol's length comes from its share of the code space, rounded down to a power of two.
    pub fn new(number: usize, items: &[Item], optimised: bool) -> Self {
        let mut counts = [0_usize; 256];
        for item in items {
            if let &Item::Symbol { table, symbol, .. } = item {
                counts[usize::from(symbol)] += usize::from(table == number);
            }
        }
        let total = counts.iter().sum::<usize>().max(1);
        let possible = |symbol: u8| if number < 4 { symbol < 12 } else { symbol & 15 < 11 };
        let mut entries: Vec<_> = (0..=255)
            .zip(counts)
            .filter(|&(symbol, count)| count > 0 || !optimised && possible(symbol))
            .map(|(symbol, count)| (16 - (1 + count * 65000 / total).ilog2() as usize, symbol))
            .collect();
        entries.sort_unstable();
        let (mut codes, mut start) = ([(0, 0); 256], 0);
        for &(length, symbol) in &entries {
            codes[usize::from(symbol)] = (length, start >> (16 - length));
            start += 1 << (16 - length);
        }
        Self { number, entries, codes }
    }

    pub fn definition(&self) -> Vec<u8> {
        let mut bytes = vec![0; 17];
        bytes[0] = (self.number / 4 * 16 + self.number % 4) as u8;
        for &(length, symbol) in &self.entries {
            bytes[length] += 1;
            bytes.push(symbol);
        }
        bytes
    }
}

pub(super) fn write_items(
    items: &[Item],
    tables: &[Table; 8],
    mut padding: impl FnMut() -> u8,
) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (number, interval) in items.split(|item| matches!(item, Item::Restart)).enumerate() {
        if number > 0 {
            bytes.extend([255, 0xd0 + ((number - 1) % 8) as u8]);
        }
        let mut bits = Vec::new();
        let mut put = |(length, code): (usize, i32)| {
            bits.extend((0..length).rev().map(|bit| (code >> bit & 1) as u8));
        };
        for item in interval {
            if let &Item::Symbol { table, symbol, value } = item {
                put(tables[table].codes[usize::from(symbol)]);
                put((usize::from(symbol & 15), value - i32::from(value < 0)));
            }
        }
        put((7, padding().into()));
        for byte in bits.as_chunks::<8>().0 {
            bytes.push(byte.iter().fold(0, |high, bit| high << 1 | bit));
            if bytes.ends_with(&[255]) {
                bytes.push(0);
            }
        }
    }
    bytes
}
