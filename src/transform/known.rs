//! The post-processors that have a native inverse, by the SHA-256 of their byte code.
//!
//! Never remove a line: when one of our programs changes, streams with the old one remain.

use self::Kind::{Bytes, LargeBwt, Lzp, Packed, Plain, SmallBwt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Plain,
    /// With the number of low offset bits.
    Packed(u8),
    Bytes,
    SmallBwt,
    LargeBwt,
    Lzp,
}

/// The length of each byte LZ77 program, and the index of its minimum match, which is hashed as 0.
pub(super) const MIN_MATCH_AT: [(usize, usize); 4] = [(68, 47), (108, 41), (117, 97), (165, 100)];

/// Each digest with its coding, and whether E8E9 is undone after that.
pub(super) const PROGRAMS: &[(&str, Kind, bool)] = &[
    // Ours.
    ("0e65c4a841e4037670b1402bf7f702b021f565babcbf44f1dab571e7af106061", Plain, true),
    ("e54677d1f5c157d9407c6f04239b5352ea21a6cca1a9b22a524f3d02008ac127", Packed(0), false),
    ("4830ce6d2ad55085488642e988bd2a1a8ccae3d854dc20dea9122d74fc0a6343", Packed(1), false),
    ("f5d120c8ecfc11c842290548d6f69b1ab7968097a297e6a0a514aafddffd7f50", Packed(2), false),
    ("9aa8bb574242bbbd087cd9eb89ccdd582a8e5f36614e7818ee1ccc8e443a708e", Packed(3), false),
    ("c7ff6ba751ec78da17f7fb8cd3f6c32d8b6e5f6b9d893899032aeb1b780d793b", Packed(4), false),
    ("9fed587066570f4b205953b6e759d0f37a17ee5a2d804f3b159f592efe720193", Packed(5), false),
    ("be1afa6d99a2f9dc57e2e89b88b97916b6c44c8b4aa070052a291cf6215352af", Packed(6), false),
    ("977232cb27dcd68f4da28916346582638cccdf1996372b0c7351eeb8dcb1252f", Packed(7), false),
    ("3c6e93e9a5f2b0c1f525c732e29b3ad2c6fbd016c39cdbc8f71eb732139ae1f9", Bytes, false),
    ("ae502ec76eb5cb83f7b1ee5ed916aba0c92b33dfaad26331e5dd9a4517a35d81", SmallBwt, false),
    ("6ef8939d0940433c6410abec80521ee7e0ec040bd00b744012ab84275ccc4e20", LargeBwt, false),
    ("4e0a75ef3de3978d40422ee4d5ff0c1ec94f06a67d19b62e862afcb9d1674195", Packed(0), true),
    ("fe89a400320302a4bf2dde2e1eb6eefd8c8e683f75035483a3c3475b6db4046b", Packed(1), true),
    ("39ef2e6cdf5d4d3c36b41ce79312bcc16a796a3bbc0e2431ad556102f3c45557", Packed(2), true),
    ("f53154fe1a170d94b1dd5ba6e995cf9420cf55b2fe1c4df3a21005e787bf3ecb", Packed(3), true),
    ("041987ff202f697fced9304af8ecfe1cc84184641b004bfc0d2c5cbb742bd006", Packed(4), true),
    ("58a05b8c90c8fd1a907d39124f238a43e6b82fc3538229b5df16ee4340b3ad81", Packed(5), true),
    ("c8126e5e6475ad78ee90c56c9d931c87ca3c6d1f53022902c141022cda9212a4", Packed(6), true),
    ("3e4b16272cd0067316e5448ccc243c2b23c900fab6eb892393d2e10fa165ac18", Packed(7), true),
    ("6fcf891615190cc4578624153de04bb0308a9f2a228a564bb29d55c227b55013", Bytes, true),
    ("ad30c22a3662fb1a58cbddb27fffd29acd557efdc581a6a6dd5cacf529537ecb", SmallBwt, true),
    ("0ee847a92d8b79a72f5341e8c7b5e7e4f14d213f9a0122b3f4db8947741c2493", LargeBwt, true),
    ("dc0b65c21ca5e173fb8e46fba37534f51c2c2d899a3a27c21d470c11dfa16f84", Lzp, false),
    // Those of libzpaq 7.15.
    ("8ef56dd4ad62c8a712bb8958bf3c81c7dfe81c2cefe0181ef1d111c2b01ab3eb", Plain, true),
    ("8ddc40fe951a0545c0c59962287994985cf58b608dc7de3b53b9c1c393994037", Packed(0), false),
    ("5a5c56a3e3d3234dc3702696de6074ec1b4902dce2cc7f6224a6269921ee4f2d", Packed(1), false),
    ("51dc0114a542108e9d60ffdf6cdd885f75986081029a77e7e7d160a4601a2f14", Packed(2), false),
    ("937232b6d2005c4380ab5da17d42dfd4a0da0167c8be7c721cd165ca58765ae5", Packed(3), false),
    ("4e6d0240de984896ae82d7e7a3ba4179078f6834ce87aa93413e35ba187727df", Packed(4), false),
    ("12aa4c3c4148b9038bebba1f1bbf5d5544635030809307051dddd5e0eee43bdd", Packed(5), false),
    ("e5622b1bb9ddae637a61661b8090ce078fd8265c3e58c9ecb8d17f57ce954f75", Packed(6), false),
    ("0b9c5542b6e3dcf9d71c3331a98be910244422710b4d5c9ca3201155bd6c773d", Packed(7), false),
    ("bfde17e77f1ed0c3532edd26bffa5444e7ef7208a8ea0cb426c04ce162e9368d", Bytes, false),
    ("28e03bbd5de77827dba3d4fd69f7499fccaccb0188ed9f22f5d9dd0160d6dac3", SmallBwt, false),
    ("5202626197e00ac5a0ad5afdc961d62c82dd567a049d354fdb35ab979f5d1ccb", LargeBwt, false),
    ("fa5013473a968a027300a73aa1004d54704a0cbd3402d7e5b7922d3904ac7105", Packed(0), true),
    ("e4867e39e99af4b6c5988def930ba941031aa476fb27506363204be1b7a43c88", Packed(1), true),
    ("a91f733234bc13a65bd458e78c502c935753f65c59e61bc5dfe185b3e23eac9b", Packed(2), true),
    ("85881102380954ab89a4fad0465eadf2d95326375a823cc801c6f627d9323616", Packed(3), true),
    ("b53a783b982531e4eb2fc8720315e365e5473a2db26735f591c66be6d4d3c314", Packed(4), true),
    ("be7c1b12c9753c2ee6305fdf70bb4c9d02538fb6ece95a30c22432bce08b8231", Packed(5), true),
    ("ef703d815f9220e45c3c06eb965be45ccdca9e5d35e307a0e723347220bf9386", Packed(6), true),
    ("671e1e4d4e381a21919ddff6c0ca5255c52c31bfb76fd2dd26f6a88970f3d17f", Packed(7), true),
    ("941a4b3febef41e2a3f82c0213ae3a804a63092b9afbb6d314a5526f24443828", Bytes, true),
    ("0e442e0978ae04a5673b9d5fea9809a4a01c2d6e73f8a150ee0520c3929454e8", SmallBwt, true),
    ("1ba50092a39bc0b3dfbed76c24feea5c2f224d78d140f8a45a8963a3e099c7db", LargeBwt, true),
];
