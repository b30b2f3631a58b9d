package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.stream.HttpDecoder;
import com.linecorp.armeria.common.stream.StreamDecoderInput;
import com.linecorp.armeria.common.stream.StreamDecoderOutput;
import io.grpc.Status;

/**
 * Turns the envelopes of a streaming request into uncompressed gRPC frames.
 *
 * <p>An uncompressed payload is forwarded as it arrives, so the GrpcService applies its own limit as soon as the length
 * is known. A compressed one is buffered until it is complete.
 */
final class StreamRequestDecoder implements HttpDecoder<HttpData> {
    private final Compression compression;
    private final long maxRequestLength;
    private final boolean oneMessage;

    private boolean sawMessage;
    private boolean compressed;
    private int length;

    /** Payload bytes of the current envelope that have not been passed on; zero between envelopes. */
    private int remaining;

    StreamRequestDecoder(Compression compression, long maxRequestLength, boolean oneMessage) {
        this.compression = compression;
        this.maxRequestLength = maxRequestLength;
        this.oneMessage = oneMessage;
    }

    @Override
    public void process(StreamDecoderInput in, StreamDecoderOutput<HttpData> out) {
        while (in.readableBytes() >= bytesNeeded()) {
            if (remaining == 0) {
                readPrefix(in, out);
            } else {
                byte[] bytes = new byte[Math.min(remaining, in.readableBytes())];
                in.readBytes(bytes);
                remaining -= bytes.length;
                out.add(
                        compressed
                                ? Envelope.of(Envelope.PLAIN, compression.inflate(bytes, maxRequestLength))
                                : HttpData.wrap(bytes));
            }
        }
    }

    @Override
    public void processOnComplete(StreamDecoderInput in, StreamDecoderOutput<HttpData> out) {
        if (remaining > 0) {
            int received = length - remaining + in.readableBytes();
            throw BadRequest.of("Truncated envelope: got " + received + " of " + length + " payload bytes");
        }
        if (in.isReadable()) {
            throw BadRequest.of("Truncated envelope: got " + in.readableBytes() + " of 5 prefix bytes");
        }
        if (oneMessage && !sawMessage) {
            throw BadRequest.of(Status.UNIMPLEMENTED, "This method takes exactly one request message, got none");
        }
    }

    private int bytesNeeded() {
        if (remaining == 0) {
            return Envelope.PREFIX_BYTES;
        }
        return compressed ? remaining : 1;
    }

    private void readPrefix(StreamDecoderInput in, StreamDecoderOutput<HttpData> out) {
        compressed = readFlags(in);
        long declared = Integer.toUnsignedLong(in.readInt());
        int limit = compressed || maxRequestLength > 0
                ? Compression.maxMessageBytes(maxRequestLength)
                : Envelope.MAX_PAYLOAD_BYTES;
        if (declared > limit) {
            throw BadRequest.of(
                    Status.RESOURCE_EXHAUSTED,
                    "Envelope of " + declared + " bytes exceeds the limit of " + limit + " bytes");
        }
        if (oneMessage && sawMessage) {
            throw BadRequest.of(Status.UNIMPLEMENTED, "This method takes exactly one request message, got several");
        }
        sawMessage = true;
        length = (int) declared;
        remaining = length;
        if (!compressed || length == 0) {
            out.add(Envelope.prefix(length));
        }
    }

    /** Returns whether the payload is compressed. */
    private boolean readFlags(StreamDecoderInput in) {
        int flags = in.readUnsignedByte();
        if (flags != Envelope.PLAIN && flags != Envelope.COMPRESSED) {
            throw BadRequest.of(String.format("Invalid envelope flags 0x%02x (expected: 0x00 or 0x01)", flags));
        }
        if (flags == Envelope.COMPRESSED && compression == Compression.IDENTITY) {
            // INTERNAL matches what Connect's own servers answer.
            throw BadRequest.of(
                    Status.INTERNAL, "Compressed envelope, but connect-content-encoding names no compression");
        }
        return flags == Envelope.COMPRESSED;
    }
}
