package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.option.FailureCodes;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * How a call or an attempt ended. Outcomes may be shared between calls, so nobody changes their metadata.
 *
 * @param headers response headers that have not been passed to the caller yet
 * @param response a response message that has not been passed to the caller yet
 * @param error the exception that the status was made from
 */
public record Outcome(
        Status status,
        Origin origin,
        @Nullable Metadata headers,
        @Nullable Object response,
        @Nullable Metadata trailers,
        @Nullable Throwable error,
        ResponseCompression compression) {

    public Outcome(
            Status status,
            Origin origin,
            @Nullable Metadata headers,
            @Nullable Object response,
            @Nullable Metadata trailers,
            @Nullable Throwable error) {
        this(status, origin, headers, response, trailers, error, ResponseCompression.UNSET);
    }

    /** Who caused an outcome, which the status code alone does not say. */
    public enum Origin {
        /** The handler, the remote server or a stage answered. */
        ANSWER,
        /** A fallback answered in place of a failure. */
        FALLBACK,
        /** An exception that has no mapping to a status. */
        EXCEPTION,
        /** A validation rule could not be evaluated for one message, which says nothing of other calls. */
        RULE_EXCEPTION,
        /** A cancellation, a bad request, a channel's shutdown, a lost hedge, or on a server the caller's deadline. */
        CALLER,
        /** A stage refused the call without making an attempt. */
        REFUSAL,
        /** The call's time ran out. */
        TIMEOUT,
        /** One attempt's time ran out. */
        ATTEMPT_TIMEOUT
    }

    /** gRPC has no status code for an oversized message, so this matches the texts of grpc-java, Armeria, Go and C. */
    private static final Pattern OVERSIZED = Pattern.compile(
            "(message|frame|header)[^.]{0,60}(exceed(s|ed) max|larger than max|too large)", Pattern.CASE_INSENSITIVE);

    public static Outcome of(Status status, Origin origin) {
        return new Outcome(status, origin, null, null, null, null);
    }

    public static Outcome of(Status status, Origin origin, @Nullable Metadata trailers) {
        return new Outcome(status, origin, null, null, trailers, null);
    }

    public static Outcome success(Object response) {
        return new Outcome(Status.OK, Origin.ANSWER, null, response, null, null);
    }

    public boolean isOk() {
        return status.isOk();
    }

    /** True if the backend answered OK, or with a code that is about the request, such as NOT_FOUND. */
    public boolean isHealthyAnswer() {
        return origin == Origin.ANSWER && code() != Status.Code.CANCELLED && !FailureCodes.UNHEALTHY.contains(code());
    }

    /** Whether a message was over a size limit, as it would be on every other attempt. */
    public boolean isOversized() {
        String description = status.getDescription();
        return code() == Status.Code.RESOURCE_EXHAUSTED
                && description != null
                && OVERSIZED.matcher(description).find();
    }

    /** True for an exception that points to a bug, and is logged as an error. */
    public boolean isUnexpected() {
        return origin == Origin.EXCEPTION || origin == Origin.RULE_EXCEPTION;
    }

    public Status.Code code() {
        return status.getCode();
    }

    public Outcome withStatus(Status status, @Nullable Metadata trailers) {
        return new Outcome(status, origin, headers, response, trailers, error, compression);
    }

    public Outcome withOrigin(Origin origin) {
        return new Outcome(status, origin, headers, response, trailers, error, compression);
    }

    public Outcome withResponse(Object response) {
        return new Outcome(status, origin, headers, response, trailers, error, compression);
    }

    public Outcome withCompression(ResponseCompression compression) {
        return new Outcome(status, origin, headers, response, trailers, error, compression);
    }

    /** A copy that the receiver may change; empty for null. */
    public static Metadata copyOf(@Nullable Metadata metadata) {
        Metadata copy = new Metadata();
        if (metadata != null) {
            copy.merge(metadata);
        }
        return copy;
    }
}
