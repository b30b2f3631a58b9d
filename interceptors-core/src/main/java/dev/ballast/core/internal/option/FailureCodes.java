package dev.ballast.core.internal.option;

import io.grpc.Status;
import java.util.Collections;
import java.util.EnumSet;
import java.util.Set;

/** The status codes that indicate trouble in the backend, as opposed to a bad request. */
public final class FailureCodes {
    /** The backend is broken or does not answer. */
    public static final Set<Status.Code> SERVER_ERRORS = Collections.unmodifiableSet(EnumSet.of(
            Status.Code.UNKNOWN,
            Status.Code.INTERNAL,
            Status.Code.UNAVAILABLE,
            Status.Code.DATA_LOSS,
            Status.Code.DEADLINE_EXCEEDED));

    /** The {@link #SERVER_ERRORS}, and the code with which a backend sheds load. */
    public static final Set<Status.Code> UNHEALTHY = plus(SERVER_ERRORS, Status.Code.RESOURCE_EXHAUSTED);

    private FailureCodes() {}

    private static Set<Status.Code> plus(Set<Status.Code> codes, Status.Code more) {
        Set<Status.Code> all = EnumSet.copyOf(codes);
        all.add(more);
        return Collections.unmodifiableSet(all);
    }
}
