package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpHeaderNames;
import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.common.HttpHeadersBuilder;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.common.ResponseHeadersBuilder;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** A unary response: the bare message or a JSON error, with the trailers as prefixed headers. */
record UnaryResponse(ServiceRequestContext ctx, Codec codec, Compression compression) implements ConnectResponse {
    @Override
    public HttpResponse translate(HttpResponse grpc) {
        return HttpResponse.of(grpc.aggregate(ctx.eventLoop()).thenApply(this::translate))
                .recover(failure -> CallEnd.ofFailure(ctx, failure)
                        .map(this::error)
                        .orElseGet(() -> HttpResponse.ofFailure(failure)));
    }

    private HttpResponse translate(AggregatedHttpResponse grpc) {
        if (!ConnectResponse.isGrpc(grpc.headers())) {
            return grpc.toHttpResponse();
        }
        boolean trailersOnly = grpc.trailers().isEmpty();
        CallEnd callEnd = CallEnd.ofTrailers(ctx, trailersOnly ? grpc.headers() : grpc.trailers());
        if (!callEnd.status().isOk()) {
            return error(callEnd);
        }
        byte[] frame = grpc.content().array();
        byte[] body = Arrays.copyOfRange(frame, Envelope.PREFIX_BYTES, frame.length);
        ResponseHeadersBuilder headers = headers(callEnd, ResponseMetadata.custom(grpc.headers()), callEnd.trailers());
        if (compression.isWorthwhile(body)) {
            headers.set(HttpHeaderNames.CONTENT_ENCODING, Compression.GZIP_NAME);
            body = Compression.gzip(body);
        }
        return respond(headers, codec.contentType(false), body);
    }

    private HttpResponse error(CallEnd callEnd) {
        HttpHeaders sent = SentHeaders.of(ctx);
        ResponseHeadersBuilder headers = headers(callEnd, sent, withoutSentHeaders(sent, callEnd.trailers()));
        return respond(headers, MediaType.JSON, CallEndJson.error(callEnd));
    }

    /** Recovers the trailers. Armeria ends a failed unary call with one block that merges headers and trailers. */
    private static HttpHeaders withoutSentHeaders(HttpHeaders sent, HttpHeaders merged) {
        HttpHeadersBuilder trailers = merged.toBuilder();
        for (CharSequence name : sent.names()) {
            List<String> values = new ArrayList<>(merged.getAll(name));
            sent.getAll(name).forEach(values::remove);
            trailers.set(name, values);
        }
        return trailers.build();
    }

    private static ResponseHeadersBuilder headers(CallEnd callEnd, HttpHeaders custom, HttpHeaders trailers) {
        ResponseHeadersBuilder headers = ResponseHeaders.builder(
                        httpStatus(callEnd.status().getCode()))
                .add(custom)
                .set(HttpHeaderNames.ACCEPT_ENCODING, Compression.GZIP_NAME);
        trailers.forEach((name, value) -> headers.add("trailer-" + name, value));
        return headers;
    }

    private HttpResponse respond(ResponseHeadersBuilder headers, MediaType type, byte[] body) {
        if (ctx.method() == HttpMethod.GET) {
            // A Vary header on the context, as CORS sets, replaces the response's. Caches need both, so we merge them.
            List<String> vary = headers.getAll(HttpHeaderNames.VARY);
            ctx.mutateAdditionalResponseHeaders(
                    more -> more.add(HttpHeaderNames.VARY, vary).add(HttpHeaderNames.VARY, "accept-encoding"));
        }
        return HttpResponse.of(
                headers.contentType(type).contentLength(body.length).build(), HttpData.wrap(body));
    }

    private static int httpStatus(Status.Code code) {
        return switch (code) {
            case OK -> 200;
            case INVALID_ARGUMENT, FAILED_PRECONDITION, OUT_OF_RANGE -> 400;
            case UNAUTHENTICATED -> 401;
            case PERMISSION_DENIED -> 403;
            case NOT_FOUND -> 404;
            case ALREADY_EXISTS, ABORTED -> 409;
            case RESOURCE_EXHAUSTED -> 429;
            case CANCELLED -> 499;
            case UNKNOWN, INTERNAL, DATA_LOSS -> 500;
            case UNIMPLEMENTED -> 501;
            case UNAVAILABLE -> 503;
            case DEADLINE_EXCEEDED -> 504;
        };
    }
}
