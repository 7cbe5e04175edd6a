//! Protobuf on a host's stream. A broadcast is encoded once, and not again for each host.

use prost::Message;
use prost::bytes::{BufMut, Bytes};
use tonic::Status;
use tonic::codec::{Codec, EncodeBuf, Encoder};
use tonic_prost::ProstDecoder;

use crate::wire::{CoordinatorMessage, Down, HostMessage};

pub(super) fn encode(message: &Down) -> Bytes {
    CoordinatorMessage::from(message.clone()).encode_to_vec().into()
}

/// Sends what [`encode`] gave.
pub(super) struct Encoded;

impl Codec for Encoded {
    type Encode = Bytes;
    type Decode = HostMessage;
    type Encoder = Self;
    type Decoder = ProstDecoder<HostMessage>;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self::Decoder {
        ProstDecoder::default()
    }
}

impl Encoder for Encoded {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, buffer: &mut EncodeBuf) -> Result<(), Status> {
        buffer.put_slice(&message);
        Ok(())
    }
}
