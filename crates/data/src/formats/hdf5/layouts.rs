//! Opens a file, first rewriting in memory the two kinds of layout message that `hdf5-reader` cannot parse.
//!
//! It misplaces the fields of version 2, which HDF5 1.6 and so MATLAB 7.4 wrote, and refuses a whole group that holds
//! a virtual data set. The offsets here follow section IV.A of the HDF5 File Format Specification.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use hdf5_reader::checksum::jenkins_lookup3;
use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Hdf5File, OpenOptions};

use super::{fault, filters};
use crate::bytes::Bytes;
use crate::error::{DataError, Result};
use crate::limits::{MAX_BYTES, MAX_DEPTH, room_for};

// Types of messages.
const LAYOUT: usize = 8;
const CONTINUATION: usize = 16;
// Classes of layout.
const COMPACT: u8 = 0;
const VIRTUAL: u8 = 3;
/// Each virtual data set costs one pass over the file's groups.
const MOST_PASSES: usize = 1000;
const MOST_HEADER_CHUNKS: usize = 1024;

pub(crate) struct File {
    pub reader: Hdf5File,
    /// As rewritten.
    pub bytes: Bytes,
    /// By the address of each virtual data set: the address of the heap that holds its parts, and their index there.
    pub(super) virtuals: HashMap<u64, (u64, usize)>,
}

impl File {
    pub fn open(mut bytes: Bytes) -> Result<Self> {
        let (limit, mut virtuals) = (MAX_BYTES as usize, HashMap::new());
        for _ in 0..MOST_PASSES {
            let options = OpenOptions::default().with_max_read_bytes(limit).with_max_chunk_bytes(limit);
            let reader = Hdf5File::from_owner(bytes.clone(), options.with_filter_registry(filters())).map_err(fault)?;
            let mut addresses = Vec::new();
            let walked = datasets_in(&reader.root_group().map_err(fault)?, 0, &mut HashSet::new(), &mut addresses);
            addresses.extend(walked.as_ref().err().and_then(address_in));
            let sizes = reader.superblock();
            let (base, offset_size, length_size) =
                (sizes.base_address as usize, sizes.offset_size.into(), sizes.length_size.into());
            let headers = Headers { bytes: &bytes, base, offset_size, length_size };
            let edits: Vec<(u64, Edit)> =
                addresses.into_iter().filter_map(|at| Some((at, headers.edit(at)?))).collect();
            if edits.is_empty() {
                return walked.map(|()| Self { reader, bytes, virtuals }).map_err(fault);
            }
            drop(reader);
            let mut own = bytes.try_into_mut().map(Vec::from).or_else(|shared| {
                room_for(shared.len()).map(|mut copy: Vec<u8>| {
                    copy.extend_from_slice(&shared);
                    copy
                })
            })?;
            for (address, edit) in edits {
                own[edit.at..][..edit.bytes.len()].copy_from_slice(&edit.bytes);
                if let Some(summed) = edit.summed {
                    let sum = jenkins_lookup3(&own[summed.clone()]);
                    own[summed.end..][..4].copy_from_slice(&sum.to_le_bytes());
                }
                virtuals.extend(edit.parts.map(|parts| (address, parts)));
            }
            bytes = own.into();
        }
        Err(DataError::unsupported("a file with so many virtual data sets", super::mosaic::CONVERSION))
    }

    pub fn has_virtual_datasets(&self) -> bool {
        !self.virtuals.is_empty()
    }

    pub fn root(&self) -> Result<Group> {
        self.reader.root_group().map_err(fault)
    }
}

fn datasets_in(
    group: &Group,
    depth: usize,
    seen: &mut HashSet<u64>,
    into: &mut Vec<u64>,
) -> std::result::Result<(), Error> {
    if depth > MAX_DEPTH || !seen.insert(group.address()) {
        return Ok(());
    }
    let (groups, datasets) = group.members()?;
    into.extend(datasets.iter().map(|dataset| dataset.address()));
    groups.iter().try_for_each(|group| datasets_in(group, depth + 1, seen, into))
}

/// The reader gives the address of a member that it cannot open only in its message.
fn address_in(error: &Error) -> Option<u64> {
    let Error::Context { path, source } = error else { return None };
    address_in(source).or_else(|| u64::from_str_radix(path.rsplit_once(" at 0x")?.1, 16).ok())
}

struct Edit {
    at: usize,
    bytes: Vec<u8>,
    /// What the checksum after it covers.
    summed: Option<Range<usize>>,
    parts: Option<(u64, usize)>,
}

struct Headers<'a> {
    bytes: &'a [u8],
    base: usize,
    offset_size: usize,
    length_size: usize,
}

impl Headers<'_> {
    /// A number that is too large to be a place in the file is none.
    fn number(&self, at: usize, size: usize) -> Option<usize> {
        let number = self
            .bytes
            .get(at..at.checked_add(size)?)?
            .iter()
            .rev()
            .fold(0, |sum: u64, &byte| sum << 8 | u64::from(byte));
        Some(number as usize).filter(|_| number <= MAX_BYTES)
    }

    fn edit(&self, address: u64) -> Option<Edit> {
        let (body, summed) = self.layout_message(self.base.checked_add(address.try_into().ok()?)?)?;
        let (at, message) = (body.start, self.bytes.get(body)?);
        let (bytes, parts) = match *message {
            [1 | 2, rank, COMPACT, ..] => {
                let start = 12 + 4 * usize::from(rank);
                let size = self.number(at + start - 4, 4)?;
                (
                    [&[3, COMPACT], &u16::try_from(size).ok()?.to_le_bytes(), message.get(start..start + size)?]
                        .concat(),
                    None,
                )
            }
            // The two versions have the same fields.
            [2, ..] => (vec![1], None),
            // It becomes a compact data set with no bytes, so that its shape, type and attributes can be read.
            [4 | 5, VIRTUAL, _, _, ..] => {
                let parts = (self.number(at + 2, self.offset_size)? as u64, self.number(at + 2 + self.offset_size, 4)?);
                (vec![3, COMPACT, 0, 0], Some(parts))
            }
            _ => return None,
        };
        Some(Edit { at, bytes, summed, parts })
    }

    /// The message's body, and the chunk of the header that holds it if that has a checksum.
    fn layout_message(&self, header: usize) -> Option<(Range<usize>, Option<Range<usize>>)> {
        let is_new = self.bytes.get(header..)?.starts_with(b"OHDR");
        let flags = if is_new { self.number(header + 5, 1)? } else { 0 };
        let (type_size, heading, first) = if is_new {
            let size_at = header + 6 + if flags & 0x20 != 0 { 16 } else { 0 } + if flags & 0x10 != 0 { 4 } else { 0 };
            let start = size_at + (1 << (flags & 3));
            (1, if flags & 4 != 0 { 6 } else { 4 }, start..start + self.number(size_at, 1 << (flags & 3))?)
        } else {
            (2, 8, header + 16..header + 16 + self.number(header + 8, 4)?)
        };
        let mut chunks = vec![(header, first)];
        for _ in 0..MOST_HEADER_CHUNKS {
            let (start, Range { start: mut at, end }) = chunks.pop()?;
            while at + heading <= end {
                let body = at + heading..at + heading + self.number(at + type_size, 2)?;
                match self.number(at, type_size)? {
                    LAYOUT if !is_new => return Some((body, None)),
                    LAYOUT => return self.bytes.get(end..end + 4).map(|_| (body, Some(start..end))),
                    CONTINUATION => {
                        let next = self.base.checked_add(self.number(body.start, self.offset_size)?)?;
                        let end = next.checked_add(self.number(body.start + self.offset_size, self.length_size)?)?;
                        chunks.push((next, if is_new { next.checked_add(4)?..end.checked_sub(4)? } else { next..end }));
                    }
                    _ => {}
                }
                at = body.end;
            }
        }
        None
    }
}
