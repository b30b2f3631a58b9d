/** The fault stage. */
@NullMarked
package dev.ballast.core.internal.stage.fault;

import org.jspecify.annotations.NullMarked;
