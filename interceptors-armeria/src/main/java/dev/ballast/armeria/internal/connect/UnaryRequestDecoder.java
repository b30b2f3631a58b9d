package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.stream.HttpDecoder;
import com.linecorp.armeria.common.stream.StreamDecoderInput;
import com.linecorp.armeria.common.stream.StreamDecoderOutput;
import io.grpc.Status;

/** Turns the bare body of a unary request into one uncompressed gRPC frame. */
record UnaryRequestDecoder(Compression compression, long maxRequestLength) implements HttpDecoder<HttpData> {
    @Override
    public void process(StreamDecoderInput in, StreamDecoderOutput<HttpData> out) {
        // A frame starts with its length, so the bytes stay in the input until the body ends.
        int limit = Compression.maxMessageBytes(maxRequestLength);
        if (in.readableBytes() > limit) {
            throw BadRequest.of(Status.RESOURCE_EXHAUSTED, "Message exceeds the limit of " + limit + " bytes");
        }
    }

    @Override
    public void processOnComplete(StreamDecoderInput in, StreamDecoderOutput<HttpData> out) {
        byte[] body = new byte[in.readableBytes()];
        if (body.length > 0) {
            in.readBytes(body);
        }
        out.add(Envelope.of(Envelope.PLAIN, compression.inflate(body, maxRequestLength)));
    }
}
