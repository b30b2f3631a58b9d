package dev.ballast.core;

import io.grpc.Status;
import java.util.Map;

/** An exception that says what its caller may see. The error handler sends only the code and the client message. */
public interface SanitizableError {
    /** {@return the code that the caller gets} */
    Status.Code code();

    /** {@return the description that the caller gets} */
    String clientMessage();

    /** {@return details for the log and for {@code onError}, which are never sent} */
    Map<String, Object> serverDetails();
}
