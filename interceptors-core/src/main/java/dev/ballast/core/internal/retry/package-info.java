/** The retry stage, after gRPC's retry design (gRFC A6). */
@NullMarked
package dev.ballast.core.internal.retry;

import org.jspecify.annotations.NullMarked;
