package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.ResponseHeaders;

/** Turns the gRPC response of one call into its Connect response. */
interface ConnectResponse {
    /** Translates the response, including a failure that aborts it. Aborting the result cancels the call. */
    HttpResponse translate(HttpResponse grpc);

    /** False for a plain HTTP response, such as a decorator's 401. Clients infer a code from its HTTP status. */
    static boolean isGrpc(ResponseHeaders headers) {
        MediaType type = headers.contentType();
        return headers.status().equals(HttpStatus.OK)
                && type != null
                && type.subtype().startsWith("grpc");
    }
}
