package dev.ballast.armeria.internal.connect;

import com.google.common.base.Throwables;
import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.linecorp.armeria.common.ContentTooLargeException;
import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.common.RpcResponse;
import com.linecorp.armeria.common.TimeoutException;
import com.linecorp.armeria.common.grpc.protocol.StatusMessageEscaper;
import com.linecorp.armeria.common.logging.RequestLogProperty;
import com.linecorp.armeria.common.util.Exceptions;
import com.linecorp.armeria.internal.common.grpc.GrpcMessageMarshaller;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusRuntimeException;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** How a call ended: its status, the error's details, and the application's trailers. */
record CallEnd(Status status, List<Any> details, HttpHeaders trailers) {

    static CallEnd of(Status status) {
        return new CallEnd(status, List.of(), HttpHeaders.of());
    }

    static CallEnd ofTrailers(ServiceRequestContext ctx, HttpHeaders grpc) {
        Integer code = grpc.getInt("grpc-status");
        if (code == null) {
            return of(Status.INTERNAL.withDescription("The service ended the call without a status"));
        }
        String message = grpc.get("grpc-message");
        Status status = Status.fromCodeValue(code);
        return of(ctx, message == null ? status : status.withDescription(StatusMessageEscaper.unescape(message)), grpc);
    }

    /** Empty unless the failure is a gRPC status or an exceeded limit. The server's error handler gets the others. */
    static Optional<CallEnd> ofFailure(ServiceRequestContext ctx, Throwable failure) {
        Throwable cause = Exceptions.peel(failure);
        if (cause instanceof StatusRuntimeException || cause instanceof StatusException) {
            Metadata trailers = Status.trailersFromThrowable(cause);
            HttpHeaders grpc = trailers == null ? HttpHeaders.of() : ResponseMetadata.toHeaders(trailers);
            return Optional.of(of(ctx, Status.fromThrowable(cause), grpc));
        }
        return exceededLimit(cause).map(CallEnd::of);
    }

    private static CallEnd of(ServiceRequestContext ctx, Status status, HttpHeaders grpc) {
        return new CallEnd(corrected(ctx, status), details(grpc), ResponseMetadata.custom(grpc));
    }

    /** Armeria reports its own limits as CANCELLED or UNKNOWN, and an unparsable request as INTERNAL. */
    private static Status corrected(ServiceRequestContext ctx, Status status) {
        return switch (status.getCode()) {
            case CANCELLED, UNKNOWN -> exceededLimit(ctx.cancellationCause()).orElse(status);
            case INTERNAL ->
                requestWasUnparsable(ctx) ? Status.INVALID_ARGUMENT.withDescription(status.getDescription()) : status;
            default -> status;
        };
    }

    /** Checks the stack trace, since a handler can fail with the same exception type and message. */
    private static boolean requestWasUnparsable(ServiceRequestContext ctx) {
        return ctx.log().isAvailable(RequestLogProperty.RESPONSE_CONTENT)
                && ctx.log().partial().responseContent() instanceof RpcResponse response
                && response.cause() != null
                && Throwables.getCausalChain(response.cause()).stream()
                        .filter(InvalidProtocolBufferException.class::isInstance)
                        .flatMap(cause -> Stream.of(cause.getStackTrace()))
                        .anyMatch(frame -> frame.getClassName().equals(GrpcMessageMarshaller.class.getName())
                                && frame.getMethodName().equals("deserializeRequest"));
    }

    private static Optional<Status> exceededLimit(@Nullable Throwable cause) {
        if (cause instanceof TimeoutException) {
            return Optional.of(Status.DEADLINE_EXCEEDED.withDescription("Deadline exceeded"));
        }
        if (cause != null && cause.getCause() instanceof ContentTooLargeException tooLarge) {
            return Optional.of(Status.RESOURCE_EXHAUSTED.withDescription(
                    "Request exceeds the limit of " + tooLarge.maxContentLength() + " bytes"));
        }
        return Optional.empty();
    }

    /** The details stay packed, so their types need not be known here. */
    private static List<Any> details(HttpHeaders grpc) {
        String packed = grpc.getLast(ResponseMetadata.DETAILS);
        if (packed == null) {
            return List.of();
        }
        try {
            return com.google.rpc.Status.parseFrom(Base64.getDecoder().decode(packed))
                    .getDetailsList();
        } catch (InvalidProtocolBufferException | IllegalArgumentException unreadable) {
            // The code and the message are still worth sending.
            return List.of();
        }
    }
}
