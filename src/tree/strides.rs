//! The layout of dense potentials: the size and the strides of each axis in a step.

/// An axis, with its strides in the two operands and the result. A potential that lacks it has
/// stride 0.
#[derive(Clone, Copy)]
pub struct Extent {
    pub size: usize,
    pub strides: [usize; 3],
}

/// The number of entries of a potential with these axes.
pub fn count(extents: &[Extent]) -> usize {
    extents.iter().map(|extent| extent.size).product()
}

/// Per potential, the offset of each combination of values, the last axis fastest.
pub fn offsets(extents: &[Extent]) -> [Vec<u32>; 3] {
    std::array::from_fn(|potential| {
        let mut offsets = Vec::with_capacity(count(extents));
        offsets.push(0);
        for extent in extents.iter().rev() {
            let length = offsets.len();
            for value in 1..extent.size {
                offsets.extend_from_within(..length);
                let shift = (value * extent.strides[potential]) as u32;
                offsets[value * length..].iter_mut().for_each(|offset| *offset += shift);
            }
        }
        offsets
    })
}
