/** The retry stage, after gRPC's retry design (gRFC A6). */
@NullMarked
package dev.ballast.core.internal.stage.retry;

import org.jspecify.annotations.NullMarked;
