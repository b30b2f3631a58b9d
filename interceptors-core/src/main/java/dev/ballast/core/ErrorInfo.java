package dev.ballast.core;

import io.grpc.Status;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A failure, as the error handler's {@code onError} sees it. */
public interface ErrorInfo {
    /** {@return the full method name, as in {@code user.v1.UserService/GetUser}} */
    String method();

    /** {@return the original exception, or the status as an exception where there was none} */
    Throwable error();

    /** {@return the code that the failure was mapped to} */
    Status.Code code();

    /** {@return the details of a {@link SanitizableError}, or an empty map} */
    Map<String, Object> serverDetails();

    /** {@return the error's stack trace, or null with {@code includeStackTrace(false)}} */
    @Nullable
    String stack();
}
