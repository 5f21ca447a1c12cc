//! Reads and writes the numbers and checksums of a frame. The rig has checked that they lie within it.

use crc::Crc;

use crate::rig::serial::field::{ByteOrder, Field, Kind};
use crate::rig::serial::frames::{Algorithm, Checksum};

static SMBUS: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_SMBUS);
static MAXIM: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW);
static CCITT_FALSE: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_3740);
static XMODEM: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_XMODEM);
static KERMIT: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_KERMIT);
static MODBUS: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_MODBUS);
static ARC: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_ARC);

fn mask(field: &Field) -> u64 {
    u64::MAX >> (64 - field.bits)
}

fn word(field: &Field, frame: &[u8]) -> u64 {
    let bytes = &frame[field.at.within(frame.len())..][..field.bytes];
    let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
    match field.order {
        ByteOrder::Big => bytes.iter().fold(0, append),
        ByteOrder::Little => bytes.iter().rev().fold(0, append),
    }
}

pub fn read_bits(field: &Field, frame: &[u8]) -> u64 {
    word(field, frame) >> field.shift & mask(field)
}

/// NaN if it is not finite.
pub fn read(field: &Field, frame: &[u8]) -> f64 {
    let (bits, spare) = (read_bits(field, frame), 64 - field.bits);
    let value = match field.kind {
        Kind::Unsigned => bits as f64,
        Kind::Signed => ((bits << spare) as i64 >> spare) as f64,
        Kind::Float if field.bytes == 4 => f64::from(f32::from_bits(bits as u32)),
        Kind::Float => f64::from_bits(bits),
    };
    if value.is_finite() { value } else { f64::NAN }
}

pub fn write_bits(field: &Field, frame: &mut [u8], bits: u64) {
    let word = word(field, frame) & !(mask(field) << field.shift) | (bits & mask(field)) << field.shift;
    let start = field.at.within(frame.len());
    let bytes = &mut frame[start..][..field.bytes];
    bytes.copy_from_slice(&word.to_le_bytes()[..field.bytes]);
    if field.order == ByteOrder::Big {
        bytes.reverse();
    }
}

/// What the frame's checksum should be. `scratch` is a buffer to reuse.
pub fn checksum(spec: &Checksum, frame: &[u8], scratch: &mut Vec<u8>) -> u64 {
    scratch.clear();
    scratch.extend_from_slice(frame);
    write_bits(&spec.field, scratch, 0);
    let end = spec.to.map_or(frame.len(), |to| to.within(frame.len()));
    compute(spec.algorithm, &scratch[spec.from.within(frame.len())..end]).into()
}

fn compute(algorithm: Algorithm, bytes: &[u8]) -> u16 {
    match algorithm {
        Algorithm::Sum8 => bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)).into(),
        Algorithm::Xor8 => bytes.iter().fold(0, |sum, byte| sum ^ byte).into(),
        Algorithm::Crc4 => crc4(bytes).into(),
        Algorithm::Crc8Smbus => SMBUS.checksum(bytes).into(),
        Algorithm::Crc8Maxim => MAXIM.checksum(bytes).into(),
        Algorithm::Crc16CcittFalse => CCITT_FALSE.checksum(bytes),
        Algorithm::Crc16Xmodem => XMODEM.checksum(bytes),
        Algorithm::Crc16Kermit => KERMIT.checksum(bytes),
        Algorithm::Crc16Modbus => MODBUS.checksum(bytes),
        Algorithm::Crc16Arc => ARC.checksum(bytes),
    }
}

/// The remainder by x⁴ + x + 1 of the bytes as they stand. The catalogued CRCs would append four zeros.
fn crc4(bytes: &[u8]) -> u8 {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    bits.fold(0, |remainder, bit| (remainder << 1 | bit) ^ if remainder & 0b1000 == 0 { 0 } else { 0b1_0011 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_checksum_has_its_catalogued_check_value() {
        let checks = [
            (Algorithm::Sum8, 0xDD),
            (Algorithm::Xor8, 0x31),
            (Algorithm::Crc8Smbus, 0xF4),
            (Algorithm::Crc8Maxim, 0xA1),
            (Algorithm::Crc16CcittFalse, 0x29B1),
            (Algorithm::Crc16Xmodem, 0x31C3),
            (Algorithm::Crc16Kermit, 0x2189),
            (Algorithm::Crc16Modbus, 0x4B37),
            (Algorithm::Crc16Arc, 0xBB3D),
        ];
        for (algorithm, check) in checks {
            assert_eq!(compute(algorithm, b"123456789"), check, "{algorithm:?}");
        }
    }
}
