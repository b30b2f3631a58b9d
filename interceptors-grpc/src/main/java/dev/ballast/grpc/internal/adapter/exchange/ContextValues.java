package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.Objects;

/** Compares gRPC contexts and copies values between them. Where nothing is added, the same context is returned. */
@SuppressWarnings("ReferenceEquality")
final class ContextValues {
    private ContextValues() {}

    /** Adds to {@code later} those values of {@code earlier} that it lacks. */
    static Context joined(Context earlier, Context later) {
        if (earlier == later) {
            return later;
        }
        Context joined = later;
        for (Context.Key<?> key : GrpcInternals.keys(earlier)) {
            joined = has(later, key) ? joined : withValueOf(earlier, key, joined);
        }
        return joined;
    }

    /** Applies to {@code context} the values that were set or removed between {@code before} and {@code after}. */
    static Context changed(Context context, Context before, Context after) {
        if (before == after) {
            return context;
        }
        Context changed = context;
        for (Context source : new Context[] {before, after}) {
            for (Context.Key<?> key : GrpcInternals.keys(source)) {
                changed = key.get(before) == key.get(after) ? changed : withValueOf(after, key, changed);
            }
        }
        return changed;
    }

    /**
     * True if a context seems to belong to another call: it has another cancellation source, or a conflicting value.
     */
    static boolean isAnotherCalls(Context context, Context own) {
        return (GrpcInternals.cancellationSource(context) != null
                        && GrpcInternals.cancellationSource(context) != GrpcInternals.cancellationSource(own))
                || GrpcInternals.keys(context).stream()
                        .anyMatch(key ->
                                has(context, key) && has(own, key) && !Objects.equals(key.get(context), key.get(own)));
    }

    private static boolean has(Context context, Context.Key<?> key) {
        return key.get(context) != key.get(Context.ROOT);
    }

    private static <T> Context withValueOf(Context source, Context.Key<T> key, Context target) {
        return key.get(target) == key.get(source) ? target : target.withValue(key, key.get(source));
    }
}
