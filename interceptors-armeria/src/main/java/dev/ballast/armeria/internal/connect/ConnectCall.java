package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.common.stream.HttpDecoder;
import com.linecorp.armeria.common.stream.StreamMessage;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.GrpcService;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.StatusRuntimeException;

/** Runs one Connect call as a gRPC call to the service. */
record ConnectCall(GrpcService grpc, ServiceRequestContext ctx, HttpRequest request, MethodType type) {
    boolean isStream() {
        return type != MethodType.UNARY;
    }

    HttpResponse post(Codec codec) {
        try {
            RequestHeaders headers = GrpcRequestHeaders.from(request.headers(), codec);
            Compression compression = Compression.named(request.headers().get(headerName("content-encoding")));
            HttpDecoder<HttpData> decoder = isStream()
                    ? new StreamRequestDecoder(compression, ctx.maxRequestLength(), type.clientSendsOneMessage())
                    : new UnaryRequestDecoder(compression, ctx.maxRequestLength());
            return run(headers, request.decode(decoder, ctx.alloc()), translator(codec, compression));
        } catch (StatusRuntimeException refusal) {
            return refuse(codec, refusal);
        }
    }

    /** Throws a status exception for a bad query or header. */
    HttpResponse get(Codec codec, GetQuery query) {
        RequestHeaders headers = GrpcRequestHeaders.from(request.headers(), codec);
        Compression compression = query.compression();
        byte[] message = compression.inflate(query.content(), ctx.maxRequestLength());
        return run(headers, StreamMessage.of(Envelope.of(Envelope.PLAIN, message)), translator(codec, compression));
    }

    HttpResponse refuse(Codec codec, StatusRuntimeException refusal) {
        return translator(codec, Compression.IDENTITY).translate(HttpResponse.ofFailure(refusal));
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private HttpResponse run(RequestHeaders headers, StreamMessage<HttpData> frames, ConnectResponse translator) {
        SentHeaders.startRecording(ctx);
        HttpResponse response = serve(HttpRequest.of(headers, frames));
        HttpResponse translated = translator.translate(response);
        // An abort of the translated response does not reach the gRPC response, so we pass it on.
        translated.whenComplete().whenComplete((done, failure) -> {
            if (!response.isComplete()) {
                response.abort();
            }
        });
        return translated;
    }

    private HttpResponse serve(HttpRequest framed) {
        try {
            return grpc.serve(ctx, framed);
        } catch (Exception e) {
            return HttpResponse.ofFailure(e);
        }
    }

    private ConnectResponse translator(Codec codec, Compression ofRequest) {
        Compression compression =
                Compression.forResponse(request.headers().getAll(headerName("accept-encoding")), ofRequest);
        return isStream() ? new StreamResponse(ctx, codec, compression) : new UnaryResponse(ctx, codec, compression);
    }

    private String headerName(String unaryName) {
        return isStream() ? "connect-" + unaryName : unaryName;
    }
}
