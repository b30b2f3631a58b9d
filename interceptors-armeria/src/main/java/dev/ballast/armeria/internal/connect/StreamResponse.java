package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.common.HttpObject;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.common.ResponseHeadersBuilder;
import com.linecorp.armeria.common.grpc.protocol.ArmeriaMessageDeframer;
import com.linecorp.armeria.common.grpc.protocol.DeframedMessage;
import com.linecorp.armeria.common.stream.HttpDecoder;
import com.linecorp.armeria.common.stream.StreamDecoderInput;
import com.linecorp.armeria.common.stream.StreamDecoderOutput;
import com.linecorp.armeria.common.stream.StreamMessage;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.netty.buffer.ByteBufUtil;
import java.util.Objects;

/**
 * A streaming response: HTTP 200, an envelope for each message, and a last envelope with the error and the trailers.
 * It reads the gRPC response only as fast as the client reads, and all its callbacks run on one event loop.
 */
final class StreamResponse implements ConnectResponse, HttpDecoder<HttpObject> {
    private final ServiceRequestContext ctx;
    private final Codec codec;
    private final Compression compression;
    private final ArmeriaMessageDeframer deframer =
            new ArmeriaMessageDeframer(ArmeriaMessageDeframer.NO_MAX_INBOUND_MESSAGE_SIZE);

    private boolean plainHttp;

    // An abort discards queued objects, so these flags track what was delivered, not what was decoded.
    private boolean headersDelivered;
    private boolean endDelivered;

    StreamResponse(ServiceRequestContext ctx, Codec codec, Compression compression) {
        this.ctx = ctx;
        this.codec = codec;
        this.compression = compression;
    }

    @Override
    public HttpResponse translate(HttpResponse grpc) {
        return HttpResponse.of(grpc.decode(this, ctx.alloc())
                .peek(delivered -> {
                    headersDelivered = true;
                    endDelivered = delivered.isEndOfStream();
                })
                .recoverAndResume(this::endAfterFailure));
    }

    @Override
    public void processHeaders(HttpHeaders headers, StreamDecoderOutput<HttpObject> out) {
        if (headers instanceof ResponseHeaders response && !ConnectResponse.isGrpc(response)) {
            plainHttp = true;
            out.add(headers);
        } else if (headers.contains("grpc-status")) {
            out.add(headers(SentHeaders.of(ctx)));
            processTrailers(headers, out);
        } else {
            out.add(headers(ResponseMetadata.custom(headers)));
        }
    }

    @Override
    public void process(StreamDecoderInput in, StreamDecoderOutput<HttpObject> out) throws Exception {
        if (plainHttp) {
            out.add(HttpData.wrap(in.readBytes(in.readableBytes())));
        } else {
            deframer.process(in, frame -> out.add(envelope(frame)));
        }
    }

    @Override
    public void processTrailers(HttpHeaders trailers, StreamDecoderOutput<HttpObject> out) {
        out.add(plainHttp ? trailers : endStream(CallEnd.ofTrailers(ctx, trailers)));
    }

    private StreamMessage<HttpObject> endAfterFailure(Throwable failure) {
        if (endDelivered) {
            return StreamMessage.of();
        }
        CallEnd callEnd = plainHttp ? null : CallEnd.ofFailure(ctx, failure).orElse(null);
        if (callEnd == null) {
            return StreamMessage.aborted(failure);
        }
        return headersDelivered
                ? StreamMessage.of(endStream(callEnd))
                : StreamMessage.of(headers(SentHeaders.of(ctx)), endStream(callEnd));
    }

    private ResponseHeaders headers(HttpHeaders custom) {
        ResponseHeadersBuilder headers = ResponseHeaders.builder(HttpStatus.OK)
                .add(custom)
                .contentType(codec.contentType(true))
                .set("connect-accept-encoding", Compression.GZIP_NAME);
        if (compression == Compression.GZIP) {
            headers.set("connect-content-encoding", Compression.GZIP_NAME);
        }
        return headers.build();
    }

    private HttpData envelope(DeframedMessage frame) {
        try (frame) {
            byte[] message = ByteBufUtil.getBytes(Objects.requireNonNull(frame.buf()));
            return compression.isWorthwhile(message)
                    ? Envelope.of(Envelope.COMPRESSED, Compression.gzip(message))
                    : Envelope.of(Envelope.PLAIN, message);
        }
    }

    private static HttpData endStream(CallEnd callEnd) {
        return Envelope.of(Envelope.END_STREAM, CallEndJson.endStream(callEnd)).withEndOfStream();
    }
}
